import { bitsOf, type ActivationFormat, type WeightFormat } from '../../numerics/formats';

type AnyFormat = WeightFormat | ActivationFormat;

function stemOf(name: AnyFormat): string {
  return name.replace(/\d.*/, '');
}

/** The formats that differ from `name` only in width, one for each width, narrowest first. `name` is among them. */
export function widthsOf<Name extends AnyFormat>(name: Name, all: readonly Name[]): Name[] {
  const kin = [...all.filter((other) => stemOf(other) === stemOf(name)).reverse(), name];
  return [...new Map(kin.map((each) => [bitsOf(each), each])).values()].sort((a, b) => bitsOf(a) - bitsOf(b));
}
