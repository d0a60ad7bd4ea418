"""For check_certificate.py: the norm bound and attention. A last Where gives zeros for any token that is over its cap."""
import math, numpy as np, onnx  # noqa: E401
from __main__ import attr, claim, const, made, need, op, stored
def at(name, *slots): return at(made[name].input[slots[0]], *slots[1:]) if slots else name
def text(name, end):  # The graph from `end` to `name`, such as "Abs($)".
    if name == end or name in stored: return "$" if name == end else str(const(name).astype(int).tolist()).replace(" ", "")
    given = "".join(f"{a.name}={onnx.helper.get_attribute_value(a)}:" for a in made[name].attribute)
    return f"{op(name)}({given}{','.join(text(i, end) for i in made[name].input)})"
def top_of(name, to=3):  # The largest magnitude of integers that have been through int8, or uint8, and a Clip.
    top = int(const(at(name, 0, 2)))
    return need(text(name, at(name, 0, 0, 0)) == f"Cast(to=1:Clip(Cast(to={to}:$),{-top * (to == 3)},{top}))", f"{name} holds no codes") and top
def checked(name):  # The codes behind a check, what is compared with the cap, and the cap. Float32 is exact below 2^24.
    codes, sums, cap = at(name, 1), at(name, 0, 0), const(at(name, 0, 1)).item()
    need((op(name), op(at(name, 0)), const(at(name, 2)).tolist()) == ("Where", "LessOrEqual", 0) and 0 < cap < 2 ** 24, f"{name} is no check")
    return codes, sums, int(cap)
def balls(n, K):  # For each input in the hardware's order, the ball that it is in; the cap on each ball's squares; the largest code.
    codes, sums, cap = checked(at(n.input[0], 0))
    if n.op_type == "Conv":
        conv = made[at(sums, 0)]
        mask = const(at(conv.input[1], 0))
        need(all(attr(conv, key, usual) == attr(n, key, usual) for key, usual in geometry(mask.ndim - 2)), "other patches are summed")
        need(text(sums, conv.output[0]) == f"ReduceMax($,{list(range(1, mask.ndim))})".replace(" ", "") and conv.op_type == "Conv", "other sums")
        need([text(i, codes)[:10] for i in conv.input] == ["Mul($,$)", "Cast(to=1:"], "no squares are summed")
        mask = (np.moveaxis(mask, 1, -1) if claim["tileOrder"] == "channels-last" else mask).reshape(attr(n, "group", 1), -1, K)
        need((mask == mask[0]).all() and mask.min() >= 0 and mask[0].max(0).min() >= 1, "an input is in no ball")
        return mask[0].argmax(0), cap, top_of(codes)
    x, last, found = *(("Transpose($)", 0) if attr(n, "transA") else ("$", -1)), text(sums, codes)
    if found == f"ReduceSumSquare($,[{last}])": return np.zeros(K, int), cap, top_of(codes)
    count, size = const(at(sums, *[0] * (2 if last else 3), 1, 1)).astype(int)
    tiles = f"Reshape(Pad({x},[0,{count * size - K}],0,[-1]),Concat(axis=0:Shape(end=-1:{x}),[{count},{size}]))"
    largest = f"ReduceMax(ReduceSumSquare(keepdims=0:{tiles},[-1]),[-1])"
    need(found == (largest if last else f"Transpose({largest})") and count * size >= K, "other sums")
    return np.arange(K) // size, cap, top_of(codes)
def geometry(rank): return ("strides", [1] * rank), ("dilations", [1] * rank), ("pads", [0] * 2 * rank), ("group", 1), ("auto_pad", b"NOTSET")
def layer(n, q, starts):  # For each channel and tile: the smaller of the box's bound and that of Cauchy and Schwarz.
    ball, cap, top = balls(n, q.shape[1])
    tiles = [(q[:, a:b], ball[a:b]) for a, b in zip(starts, starts[1:] + [None])]
    return np.stack([np.minimum(top * abs(w).sum(1), sum(np.floor(np.sqrt(cap * (w[:, own == i] ** 2).sum(1))) for i in set(own))) for w, own in tiles], 1)
def attention(n):  # The bound on a product of two activations.
    if op(n.input[0]) == "Where":  # Shares that are not negative and whose sum is capped, times values within a range.
        codes, sums, cap = checked(n.input[0])
        return need(top_of(codes, 2) and text(sums, codes) == "ReduceSum($,[-1])", "other sums") and cap * top_of(n.input[1])
    (a, rows, p), (b, columns, q) = (need(op(name) == "Mul", "no scale") and checked(at(name, 0)) for name in n.input)
    need(top_of(a) and top_of(b) and (text(rows, a), text(columns, b)) == ("ReduceSumSquare($,[-1])", "ReduceSumSquare($,[-2])"), "other sums")
    return math.isqrt(p * q)
