// The server. Addresses are relative, so each one carries the token of the page's own.

export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.isStale = status === 409;
    this.isLost = status === 0 || status === 403;
  }
}

export const address = (route, query) => `api/${route}?${new URLSearchParams(query)}`;

async function call(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Refusal("the server does not answer", 0);
  });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({ error: `the server refused (${response.status})` }));
  throw new Refusal(body.error, response.status);
}

export const get = async (route, query = {}) => (await call(address(route, query))).json();

export const getImage = async (route, query) =>
  createImageBitmap(await (await call(address(route, query))).blob());

export async function post(route, values) {
  const options = {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(values),
  };
  return (await call(`api/${route}`, options)).json();
}

// Runs `job` once at a time. A call that comes meanwhile makes it run once more afterwards.
export function oneAtATime(job, onError) {
  let running = null;
  let isWanted = false;
  async function drain() {
    while (isWanted) {
      isWanted = false;
      await job().catch(onError);
    }
    running = null;
  }
  return () => {
    isWanted = true;
    running ??= drain();
    return running;
  };
}
