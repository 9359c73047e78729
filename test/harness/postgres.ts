/** A PostgreSQL on loopback: PGlite, which needs nothing installed, or with `POSTGRES=server` the system's own server. */
import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "pg";

export interface Postgres {
  readonly url: string;
  readonly db: Client;
  stop(): Promise<void>;
}

export async function startPostgres(isServer = process.env.POSTGRES === "server"): Promise<Postgres> {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "avp-postgres-"));
  const child = isServer ? startServer(folder, port) : startPglite(port);
  const [url, closed] = [`postgres://postgres@127.0.0.1:${port}/postgres`, once(child, "close")];
  while (child.exitCode === null) {
    const db = new Client(url);
    if (
      await db.connect().then(
        () => true,
        () => false,
      )
    ) {
      const stop = async (): Promise<void> => {
        await db.end();
        child.kill("SIGINT");
        await closed;
        rmSync(folder, { recursive: true, force: true });
      };
      return { url, db, stop };
    }
    await sleep(100);
  }
  throw new Error(`PostgreSQL ended with status ${child.exitCode}`);
}

function startPglite(port: number): ChildProcess {
  const script = join(dirname(require.resolve("@electric-sql/pglite-socket")), "scripts/server.js");
  // The baseline compiler starts it in a third of the time.
  return spawn(process.execPath, ["--liftoff-only", script, `--port=${port}`, "--max-connections=10"], {
    stdio: "ignore",
  });
}

function startServer(folder: string, port: number): ChildProcess {
  const bin = join(
    "/usr/lib/postgresql",
    String(Math.max(...readdirSync("/usr/lib/postgresql").map(Number))),
    "bin",
  );
  // PostgreSQL refuses to run as root.
  const idOf = (flag: string): number => Number(execFileSync("id", [flag, "postgres"]));
  const user = process.getuid?.() === 0 ? { uid: idOf("-u"), gid: idOf("-g") } : undefined;
  if (user) chownSync(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder, stdio: "ignore" } as const;
  execFileSync(
    join(bin, "initdb"),
    [folder, "--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"],
    options,
  );
  return spawn(
    join(bin, "postgres"),
    ["-D", folder, "-h", "127.0.0.1", "-p", String(port), "-k", "", "-F"],
    options,
  );
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}
