import { useEffect, useLayoutEffect, useReducer } from "react";
import type { Browser } from "../model/browser.ts";

/** How long a frame waits for bytes that are on their way. Drawing without them first would be a flicker. */
const PATIENCE_MILLISECONDS = 16;

/** Renders again after the model changes: once for all the keys at hand, so a held key leaves no backlog. */
export function useChanges(browser: Browser): void {
  const [, render] = useReducer((count: number) => count + 1, 0);
  useLayoutEffect(() => {
    const { setImmediate } = process.getBuiltinModule("node:timers");
    let timer: ReturnType<typeof setTimeout> | undefined;
    let isQueued = false;
    const renderSoon = (): void => {
      clearTimeout(timer);
      timer = undefined;
      if (isQueued) return;
      isQueued = true;
      setImmediate(() => {
        isQueued = false;
        render();
      });
    };
    browser.onChange = () => {
      if (!browser.isSettling) renderSoon();
      else timer ??= setTimeout(renderSoon, PATIENCE_MILLISECONDS);
    };
    return () => {
      clearTimeout(timer);
      browser.onChange = () => {};
    };
  }, [browser]);
  const hasContent = browser.boxes.main !== undefined;
  useEffect(() => {
    if (hasContent) browser.finishStarting();
  }, [browser, hasContent]);
}
