import { Cancelled, type NoAnswer } from "../failure.ts";
import type { Capacity } from "./machine.ts";

/** The cpu and memory that one task has been granted. */
export interface Slot extends Capacity {
  /** Safe to call twice. */
  release(): void;
}

/** A task's place in the queue, which is a linked list. */
interface Ticket extends Capacity {
  /** The order of arrival. */
  readonly number: number;
  next: Ticket | undefined;
  grant(slot: Slot): void;
  refuse(error: NoAnswer): void;
}

/** How far down the queue to look for a task that fits beside the first. */
const LOOKAHEAD = 64;
/** Fractions of a core do not add up exactly. */
const SLACK = 1e-6;

/**
 * Admits tasks by cpu and memory, in order of arrival. A later task may go first only with resources that the first
 * in line will not need, so a large task is never starved by small ones.
 */
export class Scheduler {
  readonly #running = new Set<Ticket>();
  #first: Ticket | undefined;
  #last: Ticket | undefined;
  #tickets = 0;
  #waiting = 0;
  #isHalted = false;

  constructor(
    readonly capacity: Capacity,
    private readonly jobs: number,
  ) {}

  exceeds({ cpu, mem }: Capacity): boolean {
    return cpu > this.capacity.cpu + SLACK || mem > this.capacity.mem;
  }

  /** A request for more than there is gets all that there is, and so runs alone. */
  admit(wanted: Capacity): Promise<Slot> {
    if (this.#isHalted) return Promise.reject(new Cancelled());
    const { cpu, mem } = this.exceeds(wanted) ? this.capacity : wanted;
    return new Promise((grant, refuse) => {
      const ticket: Ticket = { cpu, mem, number: this.#tickets++, next: undefined, grant, refuse };
      if (this.#last) this.#last.next = ticket;
      else this.#first = ticket;
      this.#last = ticket;
      // A ticket beyond the lookahead cannot start yet, so the queue need not be searched for it.
      if (this.#waiting++ <= LOOKAHEAD) this.#dispatch();
    });
  }

  /** Refuses all who wait, and all who come later. */
  halt(): void {
    this.#isHalted = true;
    const halted = new Cancelled();
    for (let ticket = this.#first; ticket; ticket = ticket.next) ticket.refuse(halted);
    this.#first = this.#last = undefined;
  }

  #dispatch(): void {
    while (this.#first && this.#fits(this.#first, this.#running)) this.#start(this.#first, undefined);
    const first = this.#first;
    if (!first || this.#running.size >= this.jobs) return;
    // The first in line must still fit beside all that have overtaken it, once the tasks before it have ended.
    const overtakers = new Set([first, ...[...this.#running].filter(({ number }) => number > first.number)]);
    let previous = first;
    for (let seen = 0; previous.next && seen < LOOKAHEAD; seen++) {
      const ticket = previous.next;
      if (this.#fits(ticket, overtakers) && this.#fits(ticket, this.#running)) {
        overtakers.add(ticket);
        this.#start(ticket, previous);
      } else previous = ticket;
    }
  }

  #fits(ticket: Ticket, beside: ReadonlySet<Ticket>): boolean {
    if (beside.size >= this.jobs) return false;
    if (this.capacity.cpu === Number.POSITIVE_INFINITY) return true;
    let { cpu, mem } = ticket;
    for (const other of beside) {
      cpu += other.cpu;
      mem += other.mem;
    }
    return !this.exceeds({ cpu, mem });
  }

  #start(ticket: Ticket, previous: Ticket | undefined): void {
    if (previous) previous.next = ticket.next;
    else this.#first = ticket.next;
    if (this.#last === ticket) this.#last = previous;
    this.#waiting--;
    this.#running.add(ticket);
    const release = (): void => {
      if (this.#running.delete(ticket)) this.#dispatch();
    };
    ticket.grant({ cpu: ticket.cpu, mem: ticket.mem, release });
  }
}
