/** The right to run one job, which goes to the first thread that takes it. */
export type Ticket = SharedArrayBuffer;

export function newTicket(): Ticket {
  return new SharedArrayBuffer(1);
}

/** False if it has been taken before. */
export function takeTicket(ticket: Ticket): boolean {
  return Atomics.exchange(new Uint8Array(ticket), 0, 1) === 0;
}
