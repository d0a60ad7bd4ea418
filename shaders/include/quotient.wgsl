// x / y with the bits that the CPU gives, by long division. WGSL's own is off by up to 2.5 ULP, and is undefined for a
// divisor beyond 2^126 or a result that overflows. Here subnormals are zero, and what overflows is the largest float.
fn quotient(x: f32, y: f32) -> f32 {
  let top = bitcast<i32>(x);
  let bottom = bitcast<i32>(y);
  let topExponent = (top >> 23) & 0xff;
  let bottomExponent = (bottom >> 23) & 0xff;
  let divisor = u32((bottom & 0x7fffff) | 0x800000);
  var rest = u32((top & 0x7fffff) | 0x800000);
  let smaller = rest < divisor;
  let exponent = topExponent - bottomExponent + 127 - i32(smaller);
  rest = (rest << u32(smaller)) - divisor;
  var digits = 0u;
  for (var i = 0; i < 3; i++) {
    let digit = (rest << 8) / divisor;
    rest = (rest << 8) - digit * divisor;
    digits = (digits << 8) | digit;
  }
  // No quotient lies halfway between two floats, so one more digit decides the rounding.
  var size = (exponent << 23) + i32((digits + 1) >> 1);
  if (bottomExponent == 0 || exponent > 254) { size = 0x7f7fffff; }
  if (topExponent == 0 || (exponent < 1 && bottomExponent != 0)) { size = 0; }
  return bitcast<f32>(size | (((top ^ bottom) >> 31) << 31));
}
