import { buildCommand } from "@stricli/core";
import { escapeText, humanSize } from "../../core/base/mod.ts";
import { listDevices } from "../../core/host/mod.ts";
import { type Context, help, toggle } from "../flags.ts";
import { painter } from "../format/style.ts";
import { table } from "../format/table.ts";
import { report, stdout } from "../output.ts";

export default buildCommand<{ readonly json?: boolean }, [], Context>({
  docs: help(
    ["[--json]"],
    "List the local disks",
    "It asks the system, and opens no disk.",
    ["devices", "devices --json"],
  ),
  parameters: { flags: { json: toggle("Print JSON Lines") } },
  func(flags): void {
    const devices = listDevices();
    if (flags.json) return devices.forEach((device) => stdout.json(device));
    if (devices.length === 0) return report("the system lists no disks");
    const rows = devices.map(({ path, size, sectorSize, model, readOnly, removable }) => [
      escapeText(path),
      humanSize(size),
      String(sectorSize),
      [readOnly && "read-only", removable && "removable"].filter(Boolean).join(", ") || "-",
      escapeText(model || "-"),
    ]);
    for (const line of table([["Device", "Size", "Sector", "Flags", "Model"], ...rows], [1, 2], painter())) {
      stdout.line(line);
    }
  },
});
