/** Adds `value` to `set`, and says whether it was new there. */
export function addIfNew<Value>(set: Set<Value>, value: Value): boolean {
  const before = set.size;
  return set.add(value).size > before;
}
