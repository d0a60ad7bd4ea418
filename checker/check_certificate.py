"""python check_certificate.py CERTIFICATE.json MODEL.onnx: exits 0 if no input can overflow, as the certificate says."""
import hashlib, json, pathlib, sys, numpy as np, onnx  # noqa: E401
def need(fact, fault): return fact or sys.exit(f"REJECTED: {fault}")
def attr(n, key, usual=None): return next((onnx.helper.get_attribute_value(a) for a in n.attribute if a.name == key), usual)
def graphs(g): return [g] + [h for n in g.node for a in n.attribute if a.HasField("g") for h in graphs(a.g)]
def const(name): return onnx.numpy_helper.to_array(stored[name], str(path.parent)).astype(np.float64) if name else np.zeros(())
def op(name): return made[name].op_type if name in made else None
def arg(n, i): return n.input[i] if i < len(n.input) else ""
def span(n):  # The codes that a Quant node can give.
    bits, narrow = const(n.input[3]).item(), attr(n, "narrow", 0)
    return (narrow - 2 ** (bits - 1), 2 ** (bits - 1) - 1) if attr(n, "signed", 1) else (0, 2 ** bits - 1 - narrow)
def weights(name):  # Codes, zero points and scales in the weight's shape; None for floats.
    n, kind = made.get(name), op(name)
    if kind in ("Reshape", "Transpose") and (w := weights(n.input[0])):
        return [a.transpose(attr(n, "perm")) if kind == "Transpose" else a.reshape(const(n.input[1]).astype(int)) for a in w]
    if kind not in ("DequantizeLinear", "Quant", "BipolarQuant") or n.input[0] not in stored: return None
    q, s, z, axis = const(n.input[0]), const(n.input[1]), const(arg(n, 2)), attr(n, "axis", 1)
    if kind == "BipolarQuant": return np.broadcast_arrays(np.where(q < 0, -1, 1), z, s)
    if kind == "Quant": return np.broadcast_arrays(np.clip(np.round(np.float32(q) / np.float32(s) + z), *span(n)), z, s)
    at = np.indices(q.shape, sparse=True)[axis] // (attr(n, "block_size") or 1)
    return np.broadcast_arrays(q, *(a if a.size == 1 else a[at] if a.ndim == 1 else a.take(at.ravel(), axis) for a in (z, s)))
def codes(name):  # The lowest and highest code, the zero point and the scale (NaN if found at run time); None for floats.
    n, kind = made.get(name), op(name)
    if kind == "Quant": return *span(n), const(n.input[2]).item(), const(n.input[1]).item()
    if kind == "QuantizeLinear": return *{2: (0, 255), 3: (-128, 127)}[stored[n.input[2]].data_type], 0, np.nan
    if kind == "Cast" and attr(n, "to") == 3: return -128, 127, 0, np.nan
    if not (kind in KEEPS and (x := codes(n.input[0]))) or kind == "Mul" and op(n.input[0]) != "Cast": return None
    if kind == "Clip" and stored[n.input[1]].data_type in (2, 3): return *np.clip(x[:2], const(n.input[1]), const(n.input[2])), *x[2:]
    return (*x[:2], const(arg(n, 2)).item(), const(n.input[1]).item()) if kind == "DequantizeLinear" else x
def matrix(n):  # Codes, zero points and scales as [channels, inputs in the hardware's order]; None for floats.
    if n.op_type == "MatMulNBits":
        K, bits, b = attr(n, "K"), attr(n, "bits"), need(len(n.input) == 3, "zero points") and const(n.input[1]).astype(int)
        q = (b[..., None] >> np.arange(0, 8, bits) & 2 ** bits - 1).reshape(len(b), -1)[:, :K]
        return np.broadcast_arrays(q, 2 ** (bits - 1), const(n.input[2]).repeat(attr(n, "block_size"), 1)[:, :K])
    last = n.op_type == "Conv" and claim["tileOrder"] == "channels-last"
    w = [np.moveaxis(a, 1, -1) if last else a if n.op_type == "Conv" or attr(n, "transB") else a.T for a in weights(n.input[1]) or []]
    return [a.reshape(len(a), -1) for a in w]

KEEPS = "DequantizeLinear Clip Cast Mul Identity Reshape Transpose Flatten Squeeze Unsqueeze MaxPool".split()
certificate, path = json.loads(pathlib.Path(sys.argv[1]).read_text()), pathlib.Path(sys.argv[2])
claim, files, model = certificate["audit"], certificate["files"], onnx.load(path, load_external_data=False)
for file, at in zip(files, [path] + [path.parent / file["name"] for file in files[1:]]):
    need(hashlib.file_digest(at.open("rb"), "sha256").hexdigest() == file["sha256"], f"{at} has another hash")
nodes, tensors = ([x for g in graphs(model.graph) for x in getattr(g, part)] for part in ("node", "initializer"))
made, stored = {name: n for n in nodes for name in n.output}, {t.name: t for t in tensors}
need(len(made | stored) == sum(len(n.output) for n in nodes) + len(tensors) and not model.functions, "names are used twice")
need({e.value for t in tensors for e in t.external_data if e.key == "location"} <= {f["name"] for f in files}, "unhashed data")
need(files and claim["verdict"] == "safe" and not any("Integer" in n.op_type or "QLinear" in n.op_type for n in nodes), "no proof")
products, found = [n for n in nodes if n.op_type in ("MatMul", "Gemm", "Conv", "MatMulNBits")], []
P = claim["accumulator"] or claim["requiredBits"]
for n in products:
    check = made[n.input[0]].input[0] if op(n.input[0]) == "Mul" else n.input[0]
    norm = op(check) == "Where" and op(made[check].input[1]) == "Cast" and __import__("check_norm")  # Only the norm bound and attention need it.
    if norm and not matrix(n): found.append((n.name, -norm.attention(n), norm.attention(n)))
    if not ((x := (0, 0, 0, np.nan) if norm else codes(n.input[0])) and (w := matrix(n))): continue
    (low, high, zero, step), (q, z, s) = x, w
    shift, q, K = zero * (claim["zeroPoints"] == "both"), q - z * (claim["zeroPoints"] != "none"), q.shape[1]
    low, high, block = min(low - shift, zero - shift, 0), max(high - shift, zero - shift, 0), attr(n, "block_size", K)
    starts = [b + t for b in range(0, K, block) for t in range(0, min(block, K - b), claim["tile"] or K)]
    need((np.maximum.reduceat(s, starts, 1) == np.minimum.reduceat(s, starts, 1)).all(), f"{n.name}: a scale changes in a tile")
    sums = [np.add.reduceat(end(q * low, q * high), starts, 1) for end in (np.minimum, np.maximum)]
    if norm: sums = np.multiply.outer([-1, 1], norm.layer(n, q, starts))
    bias = [arg(n, 2)] if n.op_type in ("Gemm", "Conv") else [a for m in nodes if m.op_type == "Add" and n.output[0] in m.input for a in m.input if a in stored]
    for end in sums if claim["accumulatorStart"] == "bias" and bias else []: end[:, 0] += np.round(const(bias[0]).ravel() / (step * s[:, 0]))
    found.append((n.name, np.minimum(sums[0].min(), 0), np.maximum(sums[1].max(), 0)))
for name, low, high in found: need(high < 2 ** (P - 1) and -low < 2 ** (P - 1) + (claim["register"] == "twos-complement"), f"{name} can overflow")
need(found and sorted(found) == sorted((c["name"], c["min"], c["max"]) for c in claim["layers"]), "the layers are not as listed")
print(f"OK: no input overflows {P} bits in {len(found)} of {len(products)} products; the others are not covered.")
