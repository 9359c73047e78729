import { constants } from "node:os";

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

/** Runs `cleanup` when the process exits or is interrupted. Returns a function that calls this off. */
export function onShutdown(cleanup: () => void): () => void {
  if (cleanups.size === 0) listen("prependListener");
  cleanups.add(cleanup);
  return () => {
    if (cleanups.delete(cleanup) && cleanups.size === 0) listen("removeListener");
  };
}
