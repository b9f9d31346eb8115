// The rows for the library's reads. They are timed by `library.ts`, in a process of its own.
import { ROOT } from "../../fixtures/support.ts";
import { mainImage } from "./images.ts";
import { shell } from "./measure.ts";
import type { Places, Row } from "./row.ts";

type Way = "syncSeconds" | "asyncSeconds";

export function libraryRows({ folder }: Places): Row[] {
  let figures: Record<Way | "bareSeconds" | "rounds", number> | undefined;
  const row = (name: string, way: Way, target: number): Row => ({
    work: `Library: random 4 KiB reads, ${name}`,
    peer: "a bare loop",
    target,
    prepare(): ReturnType<Row["prepare"]> {
      const command = `${Deno.execPath()} run --allow-all ${ROOT}scripts/bench/library.ts ${
        mainImage(folder)
      } /big.bin`;
      return () => {
        figures ??= JSON.parse(shell(command));
        return { theirs: figures!.bareSeconds, ours: figures![way], runs: figures!.rounds };
      };
    },
  });
  return [row("synchronous", "syncSeconds", 1.5), row("64 in flight", "asyncSeconds", 2)];
}
