import { installRealTools } from "../../scripts/demo/real-tools";
import setup from "../support/global-setup";

export default function installTools() {
  process.env.REAL_PLUGIN_DIR = installRealTools();
  setup();
}
