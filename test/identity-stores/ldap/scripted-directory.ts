import { afterAll } from '@jest/globals';
import { BerReader, BerWriter } from 'ldapts';
import { type AddressInfo, createServer, type Server } from 'node:net';

interface Entry {
  dn: string;
  attributes: Record<string, string[]>;
}

const servers: Server[] = [];
afterAll(() => servers.forEach((server) => server.close()));

/** Values in hex, by OID. */
type Controls = Record<string, string>;

function writeControls(writer: BerWriter, controls: Controls) {
  writer.startSequence(0xa0);
  for (const [type, value] of Object.entries(controls)) {
    writer.startSequence();
    writer.writeString(type);
    writer.writeBuffer(Buffer.from(value, 'hex'), 0x04);
    writer.endSequence();
  }
  writer.endSequence();
}

function message(id: number, operation: number, write: (writer: BerWriter) => void, controls: Controls = {}): Buffer {
  const writer = new BerWriter();
  writer.startSequence();
  writer.writeInt(id);
  writer.startSequence(operation);
  write(writer);
  writer.endSequence();
  if (Object.keys(controls).length > 0) writeControls(writer, controls);
  writer.endSequence();
  return writer.buffer;
}

function success(writer: BerWriter) {
  writer.writeEnumeration(0);
  writer.writeString('');
  writer.writeString('');
}

function writeEntry(writer: BerWriter, { dn, attributes }: Entry) {
  writer.writeString(dn);
  writer.startSequence();
  for (const [type, values] of Object.entries(attributes)) {
    writer.startSequence();
    writer.writeString(type);
    writer.startSequence(0x31);
    for (const value of values) writer.writeString(value);
    writer.endSequence();
    writer.endSequence();
  }
  writer.endSequence();
}

/** A peer that accepts every bind, answers searches by script, and records the names and equality values it gets. */
export async function scriptedDirectory(answer: (attributes: string[]) => Entry[], bindControls: Controls = {}) {
  const binds: string[] = [];
  const values: string[] = [];

  function reply(reader: BerReader): Buffer[] {
    const id = reader.readInt()!;
    const operation = reader.readSequence();
    if (operation === 0x60) {
      reader.readInt();
      binds.push(reader.readString()!);
      return [message(id, 0x61, success, bindControls)];
    }
    if (operation !== 0x63) return [];
    for (let field = 0; field < 6; field++) reader.readString(reader.peek()!, true);
    const tag = reader.peek()!;
    const filter = new BerReader(reader.readString(tag, true)!);
    if (tag === 0xa0) filter.readSequence(0xa3);
    if (tag === 0xa0 || tag === 0xa3) values.push([filter.readString(), filter.readString()].join('='));
    reader.readSequence();
    const attributes: string[] = [];
    while (reader.peek() === 0x04) attributes.push(reader.readString()!);
    const entries = answer(attributes).map((entry) => message(id, 0x64, (writer) => writeEntry(writer, entry)));
    return [...entries, message(id, 0x65, success)];
  }

  const server = createServer({ noDelay: true }, (socket) => {
    let pending = Buffer.alloc(0);
    socket.on('error', () => socket.destroy());
    socket.on('data', (chunk: Buffer) => {
      pending = Buffer.concat([pending, chunk]);
      const reader = new BerReader(pending);
      if (reader.readSequence() === null || reader.remain < reader.length) return;
      pending = Buffer.alloc(0);
      socket.write(Buffer.concat(reply(reader)));
    });
  });
  servers.push(server);
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  return { url: `ldap://127.0.0.1:${(server.address() as AddressInfo).port}`, binds, values };
}
