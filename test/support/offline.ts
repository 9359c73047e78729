// No test may find a real account: whatever forgets to name an endpoint meets a closed loopback port.
for (const name of Object.keys(process.env)) {
  if (name.startsWith("AWS_")) delete process.env[name];
}
Object.assign(process.env, {
  AWS_ACCESS_KEY_ID: "test",
  AWS_SECRET_ACCESS_KEY: "test",
  AWS_REGION: "us-east-1",
  AWS_ENDPOINT_URL: "http://127.0.0.1:1",
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_CONFIG_FILE: "/dev/null",
  AWS_SHARED_CREDENTIALS_FILE: "/dev/null",
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
  CHECKPOINT_DISABLE: "1",
});

// Each Node process would take a tenth of a second to load these, and only the install test calls a registry.
if (!expect.getState().testPath?.endsWith(".install.ts")) delete process.env.NODE_EXTRA_CA_CERTS;
