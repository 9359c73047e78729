import { constants } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";

const PARENT = process.ppid;
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
const cleanups = new Set<() => void>();

function cleanUp(): void {
  for (const cleanup of [...cleanups]) cleanup();
}

function onSignal(signal: NodeJS.Signals): void {
  // A program that listens for the signal itself also chooses when, and with what status, to exit.
  const alone = process.listenerCount(signal) === 1;
  cleanUp();
  if (alone) process.exit(128 + constants.signals[signal]);
}

function listen(method: "prependListener" | "removeListener"): void {
  const emitter: NodeJS.EventEmitter = process;
  emitter[method]("exit", cleanUp);
  for (const signal of SIGNALS) emitter[method](signal, onSignal);
}

/** Runs `cleanup` when the process exits or is interrupted. Call the result to cancel that. */
export function onShutdown(cleanup: () => void): () => void {
  if (cleanups.size === 0) listen("prependListener");
  cleanups.add(cleanup);
  return () => {
    if (cleanups.delete(cleanup) && cleanups.size === 0) listen("removeListener");
  };
}

/**
 * Resolves once the parent process has ended. A signal sent to npm alone ends npm's shell, but never reaches the
 * script.
 */
export async function untilOrphaned(): Promise<void> {
  while (process.ppid === PARENT) await sleep(250);
}
