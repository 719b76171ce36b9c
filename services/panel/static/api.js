// The HTTP API, and the token that opens it. The token is kept for this tab alone.

const TIMEOUT_MS = 30000;

export class TokenError extends Error {}

export const token = () => sessionStorage.getItem("token") ?? "";
export const keepToken = (given) => sessionStorage.setItem("token", given);

/** Takes a token out of the address, so that it is in no bookmark or screenshot. */
export function takeTokenFromAddress() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given) {
    keepToken(given);
    history.replaceState(null, "", location.pathname);
  }
  return Boolean(given);
}

export function request(path, body) {
  return fetch(path, {
    method: body ? "POST" : "GET",
    body,
    headers: { Authorization: `Bearer ${token()}`, ...(body && { "Content-Type": "application/json" }) },
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
}

export async function read(path) {
  if (!/^[ -~]+$/.test(token())) throw new TokenError();
  const response = await request(`api/${path}`);
  if (response.status === 401) throw new TokenError();
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return response.text();
}

/** Always gives a reply, so a caller has one case to show. */
export async function post(path, body) {
  const who = localStorage.getItem("name") || undefined;
  try {
    const reply = await (await request(`api/${path}`, JSON.stringify({ ...body, who }))).json();
    return { accepted: false, reason: reply.detail, ...reply };
  } catch {
    return { accepted: false, reason: "The station did not answer; it may have acted." };
  }
}
