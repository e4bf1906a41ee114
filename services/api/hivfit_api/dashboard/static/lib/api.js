// Calls to the service. Paths are relative, so the page works behind a proxy's prefix.

// Services under different prefixes of one host share a storage, and must not share a key.
const KEY = `hivfit-key ${location.pathname}`;

/** Kept for this tab only, and never in an address. */
export const key = {
  get: () => sessionStorage.getItem(KEY),
  set: (value) => sessionStorage.setItem(KEY, value),
  forget: () => sessionStorage.removeItem(KEY),
};

/** A refusal by the service; or with status 0, no answer at all. */
export class Problem extends Error {
  constructor(status, { code, detail, errors, choices }, requestId) {
    super(detail);
    Object.assign(this, { status, code, requestId, errors: errors ?? [], choices: choices ?? [] });
  }
}

export async function send(path, { json, headers, ...options } = {}) {
  const all = { ...(key.get() && { Authorization: `Bearer ${key.get()}` }), ...headers };
  if (json !== undefined) {
    all["Content-Type"] = "application/json";
    options.body = typeof json === "string" ? json : JSON.stringify(json);
  }
  let response;
  try {
    response = await fetch(path, { ...options, headers: all });
  } catch (error) {
    if (error.name === "AbortError") throw error;
    const detail = "The service does not answer. Check that it is running, and your connection.";
    throw new Problem(0, { code: "unreachable", detail });
  }
  if (response.ok) return response;
  if (response.status === 401) window.dispatchEvent(new Event("unauthorised"));
  const body = await response.json().catch(() => null);
  const fallback = { detail: `The service answered with status ${response.status}.` };
  const requestId = response.headers.get("X-Request-ID");
  throw new Problem(response.status, body?.detail ? body : fallback, requestId);
}

export const get = async (path, signal) => (await send(path, { signal })).json();

export const post = async (path, options) =>
  (await send(path, { method: "POST", ...options })).json();

export const jobPath = (id) => `v1/jobs/${encodeURIComponent(id)}`;
