export const STYLES = `
:root {
  color-scheme: light dark;
  --page: #f6f7f9; --card: #fff; --ink: #1b2330; --soft: #566072; --line: #dde1e8; --edge: #8791a1;
  --accent: #1d4ed8; --allowed: #0b5d34; --allowed-fill: #dff5e7; --blocked: #9f1d1d; --blocked-fill: #fdf1f1;
  --gained: #1d4ed8; --lost: #7c2d92; --error: #8a4b00;
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    --page: #11151c; --card: #1a202a; --ink: #e7ebf1; --soft: #a3adbd; --line: #2e3745; --edge: #6b7789;
    --accent: #8fb4ff; --allowed: #8fe3b0; --allowed-fill: #143524; --blocked: #ffb0b0; --blocked-fill: #2f1d22;
    --gained: #8fb4ff; --lost: #e2b0f2; --error: #ffc876;
  }
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
:focus-visible { outline: 3px solid var(--accent); outline-offset: 1px; }
body { display: flex; margin: 0; background: var(--page); color: var(--ink); font: 14px/1.45 system-ui, sans-serif; }
main { flex: 1; min-width: 0; padding: 24px 28px; }
h1 { margin: 0; font-size: 22px; }
h1, p, #details { overflow-wrap: anywhere; }
small { font-size: 12px; font-weight: 400; }
small, label, dt, #extent, #help, #notes { color: var(--soft); }
#extent { margin: 2px 0 16px; }
#proof, #api { margin: 12px 0 0; overflow-wrap: anywhere; }
#warnings { margin: -6px 0 16px; padding: 4px 12px; border: 2px solid var(--error); border-radius: 8px; background: var(--card); font-weight: 600; }
#warnings p { margin: 4px 0; }
#proof summary { cursor: pointer; font-weight: 600; }
#help, #notes p { margin: 10px 0 0; font-size: 13px; }

#totals, #filters { display: grid; grid-template-columns: repeat(auto-fit, minmax(140px, 1fr)); gap: 10px; }
#totals { margin: 0 0 16px; padding: 0; list-style: none; }
#totals li, #matrix, #nothing, .policy { border: 1px solid var(--line); border-radius: 8px; background: var(--card); }
#totals li { padding: 8px 12px; }
#totals b { margin-right: 4px; font-size: 20px; }
#totals small, label { display: block; }
label { margin-bottom: 2px; font-size: 12px; font-weight: 600; }
input, select, button { height: 34px; padding: 0 10px; border: 1px solid var(--edge); border-radius: 6px; background: var(--card); color: inherit; font: inherit; }
input, select { width: 100%; }
::placeholder { color: var(--soft); }
button { cursor: pointer; }
button:hover { border-color: var(--accent); }
button[aria-disabled="true"] { opacity: 0.4; cursor: default; }
#export { border-color: var(--accent); background: var(--accent); color: var(--card); font-weight: 600; }
#bar { display: flex; flex-wrap: wrap; align-items: center; gap: 8px 20px; margin: 16px 0 10px; }
#buttons { margin-left: auto; }
.pager { display: flex; align-items: center; gap: 8px; }

.mark { white-space: nowrap; }
.allowed { color: var(--allowed); font-weight: 700; }
.denied { color: var(--soft); }
.blocked { color: var(--blocked); }
.gained, .lost, .error { padding: 1px 6px; border: 1px solid transparent; border-radius: 9px; color: var(--card); font-size: 11px; font-weight: 700; }
.gained { background: var(--gained); }
.lost { background: var(--lost); }
.error { background: var(--error); }

#matrix { max-height: 78vh; overflow: auto; scroll-padding-left: 200px; }
#paper { display: none; }
#nothing { padding: 32px; text-align: center; }
table { min-width: 100%; border-spacing: 0; }
th, td { padding: 6px 7px; border-bottom: 1px solid var(--line); text-align: center; }
tbody tr:last-child > * { border-bottom: 0; }
th { background: var(--card); font-weight: 600; }
th > * { display: block; width: max-content; max-width: 220px; margin: auto; overflow-wrap: anywhere; white-space: pre-wrap; }
.long { font-size: 11px; line-height: 1.3; word-break: break-all; }
th[data-name] { cursor: pointer; }
th[data-name]:hover b { color: var(--accent); text-decoration: underline; }
#grid th[data-name] small { overflow: hidden; text-overflow: ellipsis; white-space: pre; }
thead { top: 0; z-index: 2; }
thead tr + tr th, .corner { border-bottom-color: var(--edge); font-size: 12px; }
tbody th, .corner { position: sticky; left: 0; z-index: 1; width: 1%; padding: 6px 12px; box-shadow: 1px 0 var(--edge); text-align: left; vertical-align: bottom; }
tbody th > * { max-width: 176px; margin: 0; }
.first { border-left: 1px solid var(--edge); }
td { font-size: 12px; cursor: pointer; }
td .mark { display: block; width: fit-content; margin: 1px auto; line-height: 1.3; }
td:hover { box-shadow: inset 0 0 0 1px var(--accent); }
td:focus-visible, #details:focus-visible { outline-offset: -3px; }
td[aria-selected] { outline: 2px dashed var(--ink); outline-offset: -3px; }
.is-allowed { background: var(--allowed-fill); }
.is-blocked { background: var(--blocked-fill); }
td.is-blank { background: var(--page); box-shadow: none; color: var(--soft); font-size: 10px; font-style: italic; cursor: default; }

#details { position: sticky; top: 0; flex: 0 0 400px; height: 100vh; padding: 24px 20px; overflow: auto; border-left: 1px solid var(--line); background: var(--card); }
#details h2 { margin: 0; font-size: 17px; }
#details h3 { margin: 18px 0 0; padding-top: 12px; border-top: 1px solid var(--line); font-size: 14px; }
#details p { margin: 8px 0; }
#close { float: right; margin: -4px 0 8px 12px; }
.policy { margin: 8px 0; padding: 10px 12px; }
pre { margin: 6px 0; padding: 8px; border-radius: 6px; background: var(--page); font: 12px/1.5 ui-monospace, monospace; white-space: pre-wrap; }
dl { display: grid; grid-template-columns: fit-content(50%) 1fr; gap: 2px 14px; margin: 6px 0 0; }
dd { margin: 0; white-space: pre-wrap; }

@media screen and (max-width: 900px) {
  main { padding: 16px; }
  #totals { gap: 4px 10px; }
  #totals li { padding: 0; border: 0; background: none; }
  #matrix { scroll-padding-left: 124px; }
  tbody th > * { max-width: 100px; }
  #details { position: fixed; inset: auto 0 0; z-index: 3; height: 50vh; border: 0; border-top: 2px solid var(--edge); box-shadow: 0 -8px 24px #0003; }
  html:has(#details:not([hidden])) { scroll-padding-bottom: calc(50vh + 8px); }
  body:has(#details:not([hidden])) { padding-bottom: 50vh; }
}
@media print {
  #buttons, #close, #help, #matrix, .pager button { display: none; }
  body, #paper { display: block; background: none; }
  main { padding: 0; }
  table { width: 100%; margin-bottom: 16px; border: 1px solid var(--edge); table-layout: fixed; }
  tr { break-inside: avoid; }
  th, td { padding: 3px 1px; font-size: 11px; }
  th small { font-size: 10px; }
  th > *, tbody th > * { width: auto; max-width: none; }
  tbody th, .corner { position: static; width: 20%; padding: 3px 6px; box-shadow: none; }
  /* A browser leaves backgrounds off paper, where white text would be the faintest on the page. */
  .gained, .lost, .error { padding: 0 2px; border: 2px solid #000; background: none; color: #000; }
  #details { position: static; height: auto; padding: 16px 0; overflow: visible; border: 0; }
}
`;
