// Reads a job's server-sent events. It uses fetch, since EventSource cannot send the API key in a header.

import { pause, send } from "./api.js";
import { parse } from "./json.js";

/** Yields {id, event, data} from after `lastId` up to the result, and {event: "lost"} before each retry. */
export async function* jobEvents(path, lastId, signal) {
  while (!signal.aborted) {
    try {
      const headers = lastId ? { "Last-Event-ID": lastId } : {};
      const response = await send(`${path}/events`, { headers, signal });
      if (response.status === 204) return;
      yield { event: "connected" };
      for await (const message of messages(response.body)) {
        lastId = message.id;
        yield message;
        if (message.event === "result") return;
      }
    } catch (error) {
      if (error.status >= 400 && error.status < 500 && error.status !== 429) throw error;
    }
    yield { event: "lost" };
    await pause();
  }
}

/** Yields {id, event, data} for each event in a response's body. */
async function* messages(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const blocks = (rest + chunk.value).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      const fields = Object.fromEntries(block.split("\n").map((line) => line.split(/: ?(.*)/s, 2)));
      if (fields.event) yield { id: fields.id, event: fields.event, data: parse(fields.data) };
    }
  }
}
