import { join } from "node:path";
import type { LiveStore } from "../../analysis/drift/live-store";
import { ADOPTION_FILE } from "../../model/adoption";
import { count, printable, printableJson } from "../../model/text";
import { type StoreFlags, withStore, withStoreOptions } from "../aws/connect";
import { OBSOLETE_STORE, readLiveStore } from "../aws/read-store";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { note, print, printJson } from "../output/terminal";
import { type PulledFiles, pullFiles } from "../pull/pulled-files";
import { refuseToOverwrite, writePulled } from "../pull/write-pulled";

interface PullOptions extends CommonOptions, StoreFlags {
  readonly out: string;
  readonly force?: boolean;
  readonly skipLinks?: boolean;
}

export const command = withStoreOptions(
  subcommand("pull", "Write a live store as model files, ready to adopt. It only reads."),
)
  .requiredOption("--out <dir>", `where to write schema/, policies/ and ${ADOPTION_FILE}`)
  .option("--skip-links", "leave links to the applications that make them at run time")
  .option("--force", "replace the model files that are there")
  .addHelpText("after", examples("avp pull --store PSEXAMPLEabcdefg111111 --out authz"))
  .action(pull);

async function pull(options: PullOptions): Promise<void> {
  const { out } = options;
  if (!options.force) refuseToOverwrite(out);
  const store = await withStore(options, ({ api }) => readLiveStore(api, { tags: true }));
  const pulled = pullFiles(options.skipLinks ? { ...store, links: [] } : store, options.value);
  await writePulled(out, pulled.files);

  if (store.isObsolete) note(`warning: ${OBSOLETE_STORE}. Deploy these files without adopt`);
  for (const warning of pulled.warnings) note(printable(`warning: ${warning}`));
  if (pulled.linkCount > 0) {
    note(
      "warning: once adopted, a deploy restores any of these links that an application revokes (see --skip-links)",
    );
  }
  const props = { ...propsFor(store, pulled, out), ...(options.value && { values: options.value }) };
  if (options.format === "json") {
    printJson({ files: [...pulled.files.keys()].map((path) => join(out, path)), props });
    return;
  }
  const amounts = [
    count(store.policies.length, "policy", "policies"),
    count(store.templates.length, "template"),
  ];
  print(
    printable(`Wrote the schema, ${amounts.join(", ")} and ${count(pulled.linkCount, "link")} to ${out}.`),
  );
  const lines = Object.entries(props).map(([name, value]) => `    ${name}: ${printableJson(value)},`);
  print(
    `\nTo adopt the store, deploy this and then remove adopt:\n\n  new PolicyStore(this, "authz", {\n${lines.join("\n")}\n  });`,
  );
}

/** Returns the props with which a `PolicyStore` adopts this store without changing it. */
function propsFor(store: LiveStore, { adoption }: PulledFiles, out: string): Record<string, unknown> {
  const { validation, deletionProtection, description, tags } = adoption;
  return {
    schema: join(out, "schema"),
    policies: join(out, "policies"),
    adopt: join(out, ADOPTION_FILE),
    ...(store.policies.length + store.templates.length === 0 && { allowEmpty: true }),
    ...(validation === "OFF" && { validation }),
    ...(deletionProtection && { deletionProtection }),
    ...(description && { description }),
    ...(Object.keys(tags).length > 0 && { tags }),
  };
}
