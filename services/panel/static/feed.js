// Follows the station's feed. Like a field link, the picture holds a lease: the page sends its own time, and is
// fresh only until the latest echo of it runs out. So a feed that lags goes stale just like one that stops.

import { TokenError, read, token } from "./api.js";
import { change, receive } from "./store.js";

const PING_MS = 300;
const LEASE_MS = 1500;
const GIVE_UP_MS = 5000;
const RETRY_MS = 500;

let leaseTimer;
let leaseEnd = 0;

/** `layout` is the station that the page has drawn. Ends only by throwing a TokenError. */
export async function follow(layout) {
  // Timers stop while a tab or a computer sleeps, and the wall clock does not.
  const check = () => Date.now() > leaseEnd && change({ fresh: false });
  setInterval(check, PING_MS);
  document.addEventListener("visibilitychange", check);
  for (;;) {
    await listen();
    change({ fresh: false });
    if ((await layoutOnceBack()) !== layout) return location.reload();
  }
}

async function layoutOnceBack() {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    try {
      return await read("station");
    } catch (error) {
      if (error instanceof TokenError) throw error;
    }
  }
}

function listen() {
  const socket = new WebSocket(new URL("api/feed", location.href.replace(/^http/, "ws")));
  let waitingSince = Date.now();
  return new Promise((resolve) => {
    const timer = setInterval(ping, PING_MS);
    socket.onclose = end;
    socket.onopen = () => {
      socket.send(JSON.stringify({ token: token() }));
      ping();
    };
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (!("echo" in message)) return receive(message);
      waitingSince = null;
      renew(message.echo);
    };

    function ping() {
      waitingSince ??= Date.now();
      if (Date.now() - waitingSince > GIVE_UP_MS) end();
      else if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ ping: Date.now() }));
    }

    function end() {
      clearInterval(timer);
      socket.onmessage = socket.onclose = null;
      socket.close();
      resolve();
    }
  });
}

function renew(echo) {
  leaseEnd = echo + LEASE_MS;
  const left = Math.min(leaseEnd - Date.now(), LEASE_MS);
  change({ fresh: left > 0 });
  clearTimeout(leaseTimer);
  leaseTimer = setTimeout(() => change({ fresh: false }), left);
}
