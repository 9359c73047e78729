/** The constructs are built twice: for CDKTF, and for its fork. This file imports neither, since one may be missing. */

/**
 * What an app of each framework imports, and the versions that it is told to install. package.json gives
 * cdktn's packages no range and only marks them optional: npm resolves even an absent peer that has a range,
 * and cdktn's limit on `constructs` would then fail a CDKTF project's install.
 */
export const FRAMEWORKS = {
  cdktf: {
    entryPoint: "cdktf-verified-permissions",
    peers: { cdktf: "0.21", "@cdktf/provider-aws": "21", constructs: "10" },
  },
  cdktn: {
    entryPoint: "cdktf-verified-permissions/cdktn",
    peers: { cdktn: "0.24", "@cdktn/provider-aws": "25", constructs: "10.7" },
  },
} as const;

type Framework = keyof typeof FRAMEWORKS;

/** The package's build defines this name. The source runs on CDKTF. */
declare const BUILT_FOR: Framework | undefined;

export const FRAMEWORK: Framework = typeof BUILT_FOR === "undefined" ? "cdktf" : BUILT_FOR;
export const OTHER_FRAMEWORK: Framework = FRAMEWORK === "cdktf" ? "cdktn" : "cdktf";
