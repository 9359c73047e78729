import type { SandboxOptions } from "../../sandbox";

/** Set by `npm run test:real`, which runs the lifecycle tests again on HashiCorp's provider. */
export const PLUGIN_DIR = process.env.REAL_PLUGIN_DIR;

/** The version benchmark also runs a later provider, which has fewer faults. */
export const IS_PINNED_PROVIDER = !PLUGIN_DIR || PLUGIN_DIR.includes(".tools");

export const PROVIDER: SandboxOptions = PLUGIN_DIR
  ? { realProvider: { pluginDir: PLUGIN_DIR, keepsRunning: true } }
  : {};

/**
 * Declares a test that `npm run test:real` skips, because it is about the stand-in, or the provider plays no part that
 * other tests miss.
 */
export function embeddedOnly(name: string, body: () => Promise<void>): void {
  if (!PLUGIN_DIR) test(name, body);
}
