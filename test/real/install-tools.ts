import { installRealTools } from "../../scripts/demo/real-tools";
import setup from "../support/global-setup";

export default function installTools() {
  const pinned = installRealTools();
  process.env.REAL_PLUGIN_DIR ??= pinned;
  setup();
}
