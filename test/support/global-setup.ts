import { bundle } from "../../scripts/build/bundle";

/** The tests run the command as it ships. */
export default function setup() {
  bundle();
}
