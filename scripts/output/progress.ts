export type Progress = (done: number, total?: number) => void;

/**
 * Shows how far a job has come, once it has run long enough to wonder. A terminal gets one line that
 * updates, and a log gets a line every few seconds.
 */
export function showProgress(label: string): Progress {
  const { isTTY } = process.stderr;
  let due = Date.now() + 500;
  let isShown = false;
  return (done, total) => {
    const isLast = done === total;
    if (isLast ? !isShown : Date.now() < due) return;
    due = Date.now() + (isTTY ? 100 : 5000);
    isShown = true;
    const line = `${label}: ${[done, total ?? []]
      .flat()
      .map((n) => n.toLocaleString("en-US"))
      .join(" of ")}`;
    // The cursor goes back to the start, so that whatever is printed next takes the line's place.
    process.stderr.write(isTTY ? `\x1b[K${isLast ? "" : line}\r` : `${line}\n`);
  };
}
