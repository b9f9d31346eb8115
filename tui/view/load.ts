/** Loads React and Ink, which read the environment as they load. */
export function loadView(): Promise<typeof import("./mount.tsx")> {
  // React's production build is several times as quick, and with DEV set Ink looks for React's developer tools.
  Deno.env.set("NODE_ENV", "production");
  Deno.env.delete("DEV");
  return import("./mount.tsx");
}
