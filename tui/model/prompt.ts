import { clamp } from "./list_cursor.ts";

export interface PromptOptions {
  readonly label: () => string;
  /** Shown beside the text while there is room. */
  readonly hint?: string;
  readonly text?: string;
  /** Earlier answers, oldest first. The new one is added. */
  readonly history?: string[];
  /** Throwing keeps the prompt open, with the error beside it. */
  readonly accept: (text: string) => void;
  readonly onEdit?: (text: string) => void;
  /** Takes up, down and the paging keys, for a list that is walked while its filter is typed. */
  readonly onMove?: (key: string) => void;
  /** What is typed is not shown. */
  readonly isSecret?: boolean;
  readonly onTab?: () => void;
  readonly onCancel?: () => void;
}

/** A line being typed. */
export class Prompt {
  characters: string[];
  caret: number;
  problem: string | undefined;
  /** What an empty answer stands for. */
  placeholder = "";
  #recalled: number;

  constructor(readonly options: PromptOptions) {
    this.characters = [...options.text ?? ""];
    this.caret = this.characters.length;
    this.#recalled = options.history?.length ?? 0;
  }

  get text(): string {
    return this.characters.join("");
  }

  #replace(from: number, to: number, text = ""): void {
    from = Math.max(0, from);
    this.characters = [...this.characters.slice(0, from), ...text, ...this.characters.slice(to)];
    this.caret = from + [...text].length;
    this.options.onEdit?.(this.text);
  }

  insert(text: string): void {
    this.#replace(this.caret, this.caret, text);
  }

  edit(key: string): void {
    const { caret, characters: { length }, options: { history } } = this;
    this.problem = undefined;
    if (length === 0 && this.placeholder && ["tab", "right", "end"].includes(key)) this.insert(this.placeholder);
    else if ([...key].length === 1) this.insert(key);
    else if (key === "backspace") this.#replace(caret - 1, caret);
    else if (key === "delete") this.#replace(caret, caret + 1);
    else if (key === "ctrl-u") this.#replace(0, caret);
    else if (key === "ctrl-k") this.#replace(caret, length);
    else if (key === "ctrl-w") {
      this.#replace([...this.characters.slice(0, caret).join("").replace(/[^ /\\]*[ /\\]*$/, "")].length, caret);
    } else if (key === "left" || key === "right") this.caret = clamp(caret + (key === "left" ? -1 : 1), 0, length);
    else if (key === "home" || key === "ctrl-a") this.caret = 0;
    else if (key === "end" || key === "ctrl-e") this.caret = length;
    else if (key === "tab") this.options.onTab?.();
    else if (history && (key === "up" || key === "down")) {
      this.#recalled = clamp(this.#recalled + (key === "up" ? -1 : 1), 0, history.length);
      this.#replace(0, length, history[this.#recalled]);
    }
  }
}
