// Starts the panel: logs in, draws the station, and follows its feed.

import { askForToken, showAccount } from "./account.js";
import { showAlarms } from "./alarms.js";
import { TokenError, read, takeTokenFromAddress } from "./api.js";
import { say } from "./commands.js";
import { showDock } from "./dock.js";
import { follow } from "./feed.js";
import { followKeys } from "./focus.js";
import { showGraph } from "./graph.js";
import { showHeader } from "./header.js";
import { listenForHolds } from "./holding.js";
import { showInspector } from "./inspector.js";
import { listenForKeys } from "./keys.js";
import { showLatches } from "./latches.js";
import { showLines } from "./lines.js";
import { showLog } from "./log.js";
import { showModes } from "./modes.js";
import { showNetwork } from "./network.js";
import { prompt } from "./route-setting.js";
import { showRoutes } from "./routes.js";
import { showSearch } from "./search.js";
import { showStage } from "./stage.js";
import { showStations } from "./stations.js";
import { change, loadStation } from "./store.js";
import { showTraffic } from "./traffic.js";

const PARTS = [
  showHeader,
  showDock,
  showRoutes,
  showAlarms,
  showTraffic,
  showLog,
  showNetwork,
  showLatches,
  showStations,
  showLines,
  showGraph,
  showModes,
  showInspector,
  showSearch,
  followKeys,
  listenForKeys,
  listenForHolds,
  prompt,
];

takeTokenFromAddress();
addEventListener("hashchange", () => takeTokenFromAddress() && location.reload());
try {
  const rights = JSON.parse(await read("access"));
  const [layout, drawing] = await Promise.all([read("station"), read("diagram.svg")]);
  loadStation(JSON.parse(layout));
  change({ role: rights.role });
  showAccount(rights);
  showStage(drawing);
  for (const start of PARTS) start();
  follow(layout).catch(giveUp);
} catch (error) {
  giveUp(error);
}

function giveUp(error) {
  if (error instanceof TokenError) return askForToken();
  say(`The panel could not start (${error.message}). Reload the page to try again.`, "refused");
  reportError(error);
}
