export function clamp(value: number, least: number, most: number): number {
  return Math.max(least, Math.min(most, value));
}

/** The chosen row of a list, and the first row on screen. */
export class ListCursor {
  index = 0;
  top = 0;

  moveTo(index: number, count: number): void {
    this.index = clamp(index, 0, count - 1);
  }

  /** Scrolls no further than it takes to show the chosen row. */
  fit(count: number, height: number): void {
    this.moveTo(this.index, count);
    this.top = clamp(clamp(this.top, this.index - height + 1, this.index), 0, count - height);
  }
}

/** How many rows a key moves in a pane of this height. */
export function rowsMoved(key: string, height: number): number | undefined {
  const page = Math.max(1, height);
  const half = Math.ceil(page / 2);
  const moves: Record<string, number> = {
    "up": -1,
    "down": 1,
    "pageup": -page,
    "pagedown": page,
    "ctrl-u": -half,
    "ctrl-d": half,
    "home": -Infinity,
    "end": Infinity,
  };
  return moves[key];
}
