import { join } from "node:path";
import { strToU8, zipSync } from "fflate";
import { SANDBOX_ACCOUNT, SANDBOX_REGION } from "../../sandbox";
import { run } from "../support/avp";
import { project, ROOT } from "../support/files";
import { useSandbox } from "../support/live";

describe("a function", () => {
  const sandbox = useSandbox();
  const deploy = (code, timeoutSeconds = 30) => {
    const settings = { name: "f", handler: "index.handler", timeoutSeconds, variables: { COLOR: "red" } };
    const zip = zipSync({ "index.js": strToU8(code) });
    sandbox().functions.deploy("f", { ...settings, account: SANDBOX_ACCOUNT, region: SANDBOX_REGION }, zip);
    return (event = {}) => sandbox().functions.invoke("f", event);
  };

  test("runs in its own process, stays warm, and has the deployed environment but not the user's", async () => {
    const invoke = deploy("exports.handler = async () => ({ pid: process.pid, ...process.env });");
    const { result } = await invoke();
    expect(result).toMatchObject({ COLOR: "red", AWS_ENDPOINT_URL: sandbox().endpoint });
    expect([result.PATH, result.HOME, result.pid === process.pid]).toEqual([undefined, undefined, false]);
    expect((await invoke()).result.pid).toBe(result.pid);
  });

  test("fails when it runs out of time or exits, and the next invocation starts afresh", async () => {
    const invoke = deploy("exports.handler = async ({ code }) => eval(code);", 1);
    expect(await invoke({ code: "for (;;);" })).toEqual({ errorMessage: "Task timed out after 1 seconds" });
    expect(await invoke({ code: "process.exit()" })).toEqual({
      errorMessage: "The function's process ended",
    });
    expect(await invoke({ code: "1 + 1" })).toEqual({ result: 2 });
    expect(await deploy("throw new Error('no');")()).toEqual({ errorMessage: "no" });
  });
});

test("a function's guard lets loopback through, and nothing else", async () => {
  // Everything that could open a connection is replaced beneath the guard, so none is ever opened.
  const folder = project({
    "stubs.js": `
      const [net, dns, dgram] = ["net", "dns", "dgram"].map(require);
      const passed = (what) => new Error("passed " + what);
      net.Socket.prototype.connect = function () {
        process.nextTick(() => this.destroy(passed("connect")));
        this.connecting = true;
        return this;
      };
      const stub = (owner, names) => names.forEach((name) => (owner[name] = () => { throw passed(name); }));
      stub(dns, ["lookup", "resolve4"]);
      stub(dns.promises, ["lookup"]);
      stub(dgram.Socket.prototype, ["send", "bind"]);`,
    "try.js": `
      const [net, tls, http, https, dns, dgram] = ["net", "tls", "http", "https", "dns", "dgram"].map(require);
      const failure = (open) => new Promise((_, reject) => open().on("error", reject));
      const host = "outside.invalid";
      const attempts = {
        loopback: () => failure(() => net.connect(1, "127.0.0.1")),
        localhost: () => failure(() => http.get("http://localhost:1")),
        keys: () => failure(() => https.request("https://" + host, { method: "GET" }).end()),
        tcp: () => failure(() => net.connect(1, host)),
        socket: () => failure(() => new net.Socket().connect(1, "192.0.2.1")),
        lookalike: () => failure(() => net.connect({ port: 1, host: "127.0.0.1." + host })),
        file: () => failure(() => net.connect("./no.sock")),
        tls: () => failure(() => tls.connect(1, host)),
        http: () => failure(() => http.get("http://" + host)),
        https: () => failure(() => https.request({ host, method: "POST" }).end()),
        fetch: () => fetch("http://" + host),
        lookup: async () => dns.promises.lookup(host),
        resolve: async () => dns.resolve4(host, () => {}),
        udp: async () => dgram.createSocket("udp4").send("", 1, host),
      };
      const outcomes = Object.entries(attempts).map(([name, attempt]) =>
        attempt().catch((error) => [name, (error.cause ?? error).message]));
      Promise.all(outcomes).then((all) => console.log(JSON.stringify(Object.fromEntries(all))));`,
  });
  const args = ["-r", "./stubs.js", "-r", join(ROOT, "sandbox/functions/runtime/guard.js"), "try.js"];
  const { loopback, localhost, keys, ...outside } = (await run(process.execPath, args, folder)).json;
  expect([loopback, localhost, keys]).toEqual(Array(3).fill("passed connect"));
  expect(Object.values(outside)).toEqual(Array(11).fill(expect.stringContaining("reach loopback only")));
});
