import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { resolve } from "node:path";
import { startSandbox } from "../../sandbox";
import { run } from "../support/avp";

/** A shell whose own child ignores SIGTERM, and holds a connection to us for as long as it lives. */
async function stubbornGrandchild() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  const code = `process.on("SIGTERM", () => {}); require("net").connect(${port}, "127.0.0.1")`;
  const started = once(server, "connection").finally(() => server.close());
  const ended = started.then(([socket]) => once(socket.resume(), "close")).then(() => "ended");
  return { args: ["-c", `node -e '${code}' & wait`], started, ended };
}

test("commands get the sandbox's AWS settings instead of the user's", async () => {
  const users = { AWS_PROFILE: "prod", AWS_SESSION_TOKEN: "token", TF_WORKSPACE: "prod", TF_VAR_size: "3" };
  const replaced = jest.replaceProperty(process, "env", { ...process.env, ...users });
  const sandbox = await startSandbox();
  replaced.restore();
  const env = JSON.parse((await sandbox.run("node", ["-p", "JSON.stringify(process.env)"])).stdout);
  await sandbox.stop();
  expect(Object.keys(users).filter((name) => name in env)).toEqual(["TF_VAR_size"]);
  expect(env).toMatchObject({ AWS_ENDPOINT_URL: sandbox.endpoint, AWS_EC2_METADATA_DISABLED: "true" });
  expect(env.AWS_ACCESS_KEY_ID).not.toBe(process.env.AWS_ACCESS_KEY_ID);
});

test("sandbox.run gives the command's status, and rejects one that cannot start", async () => {
  const sandbox = await startSandbox();
  expect(await sandbox.run("sh", ["-c", "echo no >&2; exit 3"])).toEqual({
    status: 3,
    stdout: "",
    stderr: "no\n",
  });
  await expect(sandbox.run("no-such-command")).rejects.toThrow("Could not run no-such-command");
  await sandbox.stop();
});

test("stopping the sandbox ends all that a command started, and removes its folder", async () => {
  const [sandbox, grandchild] = await Promise.all([startSandbox(), stubbornGrandchild()]);
  const running = sandbox.run("sh", grandchild.args);
  await grandchild.started;
  await sandbox.stop();
  expect(await grandchild.ended).toBe("ended");
  expect((await running).status).toBe(143);
  expect(existsSync(sandbox.directory)).toBe(false);
});

test("Ctrl-C ends all that a command started, and removes the sandbox's folder", async () => {
  const grandchild = await stubbornGrandchild();
  const program = `require("./sandbox").startSandbox().then((sandbox) => {
    console.log(sandbox.directory);
    sandbox.run("sh", ${JSON.stringify(grandchild.args)});
  })`;
  const host = spawn(process.execPath, ["--require", "tsx/cjs", "-e", program], {
    cwd: resolve(__dirname, "../.."),
    env: process.env,
  });
  const [[directory]] = await Promise.all([once(host.stdout, "data"), grandchild.started]);
  host.kill("SIGINT");
  expect(await once(host, "exit")).toEqual([130, null]);
  expect(await grandchild.ended).toBe("ended");
  expect(existsSync(String(directory).trim())).toBe(false);
});

test("a server notices that the shell which started it was killed, and not before", async () => {
  const code = `require("./sandbox/shutdown").untilOrphaned().then(() => console.log("orphaned", killed));
    let killed = false;
    setTimeout(() => { killed = process.kill(process.ppid) }, 600);`;
  const { stdout } = await run("sh", ["-c", 'node --import tsx -e "$0"; true', code]);
  expect(stdout).toMatch(/^orphaned .*true/);
});
