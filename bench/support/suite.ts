/** One measurement beside its peer from the same run. Values carry their units. */
export interface Row {
  name: string;
  value: string;
  peer: string;
  ratio: number | null;
  target: string;
  /** Null where there is no target, or the peer is not installed. */
  met: boolean | null;
}

export interface SuiteContext {
  /** An empty folder, removed afterwards. */
  folder: string;
  /** `--quick`: a small size that only shows that the suite works. */
  quick: boolean;
}

export type Suite = (context: SuiteContext) => Row[] | Promise<Row[]>;

export interface Comparison {
  name: string;
  unit: string;
  value: number;
  peerName: string;
  peer: number;
  /** The largest allowed value / peer. */
  atMost?: number;
}

export function quantity(value: number, unit: string): string {
  return `${value >= 1000 ? Math.round(value) : value.toPrecision(3)} ${unit}`;
}

/** A row for a cost, where less is better. */
export function compare({ name, unit, value, peerName, peer, atMost }: Comparison): Row {
  const ratio = value / peer;
  return {
    name,
    value: quantity(value, unit),
    peer: `${quantity(peer, unit)} (${peerName})`,
    ratio,
    target: atMost === undefined ? '' : `<= ${Number(atMost.toPrecision(3))}`,
    met: atMost === undefined ? null : ratio <= atMost,
  };
}

/** A row for a cost with a fixed bound and no peer. */
export function bounded(name: string, unit: string, value: number, atMost: number): Row {
  const target = `<= ${atMost} ${unit}`;
  return { name, value: quantity(value, unit), peer: '', ratio: null, target, met: value <= atMost };
}

export function skipped(name: string, missing: string): Row {
  return { name, value: `skipped: needs ${missing}`, peer: '', ratio: null, target: '', met: null };
}
