import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

export interface Received {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  body: string;
}

type Responder = (response: ServerResponse, request: Received) => unknown;

export class LocalServer {
  url = '';
  received: Received[] = [];
  private responders: Responder[] = [];
  private readonly server = createServer(async (incoming, response) => {
    const { method = '', url = '', headers } = incoming;
    const request = { method, url, headers, body: await text(incoming) };
    this.received.push(request);
    const respond = this.responders.shift();
    if (respond) respond(response, request);
    else response.end('{"ok":true}');
  });

  get lines(): string[] {
    return this.received.map(({ method, url, body }) => `${method} ${url} ${body}`.trim());
  }

  /** Queues the answer to one request. */
  next(responder: Responder): this {
    this.responders.push(responder);
    return this;
  }

  answer(status: number, body?: string | Buffer, headers: Record<string, string> = {}): this {
    return this.next((response) => response.writeHead(status, headers).end(body));
  }

  reset(): void {
    this.received = [];
    this.responders = [];
  }

  async start(): Promise<void> {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    this.url = `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  async stop(): Promise<void> {
    this.server.close().closeAllConnections();
    await once(this.server, 'close');
  }
}
