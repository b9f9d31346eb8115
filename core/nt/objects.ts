import { ACCESS } from "./constants.ts";
import type { CompletionPacket } from "./types.ts";

/** What the generic rights mean for a kind of object. */
export interface GenericMapping {
  readonly read: number;
  readonly write: number;
  readonly execute: number;
  readonly all: number;
}

export const SIGNAL_RIGHTS: GenericMapping = { read: 0x20001, write: 0x20002, execute: 0x120000, all: 0x1f0003 };
export const FILE_RIGHTS: GenericMapping = { read: 0x120089, write: 0x120116, execute: 0x1200a0, all: 0x1f01ff };

export function mapGenericRights(desired: number, mapping: GenericMapping, maximum: number = mapping.all): number {
  return desired & 0x01ffffff |
    (desired & ACCESS.GENERIC_READ ? mapping.read : 0) |
    (desired & ACCESS.GENERIC_WRITE ? mapping.write : 0) |
    (desired & ACCESS.GENERIC_EXECUTE ? mapping.execute : 0) |
    (desired & ACCESS.GENERIC_ALL ? mapping.all : 0) |
    (desired & ACCESS.MAXIMUM_ALLOWED ? maximum : 0);
}

/** What an object knows of a process's table of handles. */
export interface HandleHolder {
  holds(object: KernelObject): boolean;
}

/** Something a handle can refer to and a thread can wait for. */
export abstract class KernelObject {
  handleCount = 0;
  signalled = false;
  /** Oldest first. Each ends its wait if it now can, and then removes itself. */
  waiters: Set<() => void> | undefined;

  signal(): void {
    this.signalled = true;
    if (!this.waiters) return;
    for (const waiter of this.waiters) {
      if (!this.signalled) break;
      waiter();
    }
  }

  /** What a satisfied wait does to the object. */
  acquire(): void {}

  /** Called after each close of a handle, with the table that held it. */
  onClose(_table: HandleHolder): void {}
}

export class EventObject extends KernelObject {
  constructor(readonly autoReset: boolean, initial: boolean) {
    super();
    this.signalled = initial;
  }

  override acquire(): void {
    if (this.autoReset) this.signalled = false;
  }
}

/** A completion port. It counts as signalled while it holds packets. */
export class PortObject extends KernelObject {
  #packets: CompletionPacket[] = [];
  #head = 0;

  post(packet: CompletionPacket): void {
    this.#packets.push(packet);
    this.signal();
  }

  /** Gives the oldest packet. There must be one. */
  take(): CompletionPacket {
    const packet = this.#packets[this.#head++];
    if (this.#head * 2 >= this.#packets.length) {
      this.#packets = this.#packets.slice(this.#head);
      this.#head = 0;
    }
    this.signalled = this.#packets.length > 0;
    return packet;
  }
}
