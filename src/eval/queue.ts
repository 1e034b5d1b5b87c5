/** The work queue that drives pending values, so that a chain of any length uses no JavaScript stack. */

export interface Job {
  /** Never throws. */
  advance(): void;
}

/** How long the queue may keep signals, finished tasks and the progress display waiting. */
const SLICE_MS = 20;
const JOBS_BETWEEN_CLOCK_READS = 64;

let jobs: (Job | undefined)[] = [];
const onDrained: (() => void)[] = [];
let head = 0;
let isScheduled = false;
let done = 0;

/** How many jobs have been done. While this stays the same, no value has moved on. */
export const jobsDone = (): number => done;

export function enqueue(job: Job): void {
  jobs.push(job);
  schedule();
}

/** Calls back once no job is left, so that every value has got as far as it can for now. */
export function whenDrained(callback: () => void): void {
  onDrained.push(callback);
  schedule();
}

function schedule(): void {
  if (isScheduled) return;
  isScheduled = true;
  queueMicrotask(drain);
}

function drain(): void {
  const deadline = performance.now() + SLICE_MS;
  for (let job = jobs[head]; job !== undefined; job = jobs[head]) {
    jobs[head++] = undefined;
    job.advance();
    done++;
    if (head % JOBS_BETWEEN_CLOCK_READS === 0 && performance.now() > deadline) {
      jobs = jobs.slice(head);
      head = 0;
      setImmediate(drain);
      return;
    }
  }
  jobs = [];
  head = 0;
  isScheduled = false;
  for (const callback of onDrained.splice(0)) callback();
}
