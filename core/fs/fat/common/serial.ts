/** A volume serial number as `dir` shows it: `1A2B-3C4D`. */
export function showSerial(serial: number): string {
  return serial.toString(16).toUpperCase().padStart(8, "0").replace(/^..../, "$&-");
}
