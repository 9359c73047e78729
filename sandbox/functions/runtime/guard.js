// Loaded before a function's code. It keeps the process on loopback, and sends key fetches to the sandbox.
const dgram = require("node:dgram");
const dns = require("node:dns");
const http = require("node:http");
const https = require("node:https");
const { syncBuiltinESMExports } = require("node:module");
const net = require("node:net");

const endpoint = process.env.AWS_ENDPOINT_URL;

const isLoopback = (host) =>
  host === "localhost" || host === "::1" || (net.isIPv4(host) && host.startsWith("127."));

const refusal = (what) => new Error(`The sandbox lets a function reach loopback only, and not ${what}`);

// Every TCP client ends up here: http, tls and fetch too.
const { connect } = net.Socket.prototype;
net.Socket.prototype.connect = function (...args) {
  const [first, second] = args.flat();
  const { host, path } =
    typeof first === "object" ? first : { host: second, path: Number(first) ? "" : first };
  const target = path || (typeof host === "string" && host) || "localhost";
  if (!path && isLoopback(target)) return connect.apply(this, args);
  process.nextTick(() => this.destroy(refusal(target)));
  this.connecting = true;
  return this;
};

dgram.Socket.prototype.send = dgram.Socket.prototype.connect = () => {
  throw refusal("UDP");
};

for (const owner of [dns, dns.promises, dns.Resolver.prototype, dns.promises.Resolver.prototype]) {
  for (const name of Object.keys(dns).filter((each) => /^(lookup|resolve|reverse)/.test(each))) {
    const original = owner[name];
    owner[name] = function (host, ...rest) {
      if (name === "lookup" && isLoopback(host)) return original.call(this, host, ...rest);
      throw refusal(host);
    };
  }
}

// aws-jwt-verify asks with a URL and GET, and only over https.
const { request } = https;
https.request = (url, options, ...rest) =>
  typeof url === "string" && options?.method === "GET"
    ? http.request(`${endpoint}/keys?url=${encodeURIComponent(url)}`, options, ...rest)
    : request(url, options, ...rest);

syncBuiltinESMExports();
