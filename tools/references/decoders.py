"""Writes a tiny random model of each decoder, and the logits that transformers gives for it, for the tests.

Run it from the repository's root with torch and transformers installed, and then Prettier on what it wrote.
"""
import json
from pathlib import Path

import numpy as np
import torch
from transformers import AutoConfig, AutoModelForCausalLM

FOLDER = Path("src/hf/testing/transformers")
TOKENS = torch.tensor([[1, 5, 18, 0, 7, 7, 3], [2, 9, 4, 11, 16, 6, 12]])
BASE = dict(
    vocab_size=19, hidden_size=16, num_hidden_layers=2, num_attention_heads=2, max_position_embeddings=16,
    pad_token_id=None, bos_token_id=1, eos_token_id=2)
LLAMA = dict(BASE, intermediate_size=12, num_key_value_heads=1)
GEMMA = dict(LLAMA, model_type="gemma3_text", head_dim=4, query_pre_attn_scalar=7, sliding_window=3)
LONG = dict(type="longrope", short_factor=[1.0, 1.5], long_factor=[2.0, 5.0])
PHI = dict(LLAMA, model_type="phi3", partial_rotary_factor=0.5, rope_scaling=LONG)

CONFIGS = {
    "llama": dict(LLAMA, model_type="llama", rope_scaling=dict(rope_type="yarn", factor=2.0)),
    "mistral": dict(LLAMA, model_type="mistral", sliding_window=3),
    "qwen2": dict(LLAMA, model_type="qwen2", use_sliding_window=True, sliding_window=3, max_window_layers=1),
    "qwen3": dict(LLAMA, model_type="qwen3", head_dim=6, tie_word_embeddings=True),
    "smollm3": dict(LLAMA, model_type="smollm3", no_rope_layer_interval=2),
    "gemma3": dict(
        GEMMA, sliding_window_pattern=2, rope_theta=300, rope_local_base_freq=20,
        rope_scaling=dict(rope_type="linear", factor=4.0)),
    "gemma3-v5": dict(
        GEMMA, layer_types=["full_attention", "sliding_attention"],
        rope_parameters=dict(
            full_attention=dict(rope_type="linear", factor=4.0, rope_theta=300),
            sliding_attention=dict(rope_type="default", rope_theta=20))),
    "phi3-short": dict(PHI, original_max_position_embeddings=7, sliding_window=3, auto_map=dict(AutoConfig="a.B")),
    "phi3-long": dict(PHI, original_max_position_embeddings=6),
    "gpt2": dict(BASE, model_type="gpt2", n_inner=12),
    "opt": dict(BASE, model_type="opt", ffn_dim=12),
    "gpt_neox": dict(BASE, model_type="gpt_neox", intermediate_size=12),
}


@torch.no_grad()
def write(name, config):
    torch.manual_seed(0)
    model = AutoModelForCausalLM.from_config(
        AutoConfig.for_model(**json.loads(json.dumps(config))), attn_implementation="eager", trust_remote_code=False)
    # The usual start leaves gains at one and attention flat, which would hide most mistakes.
    for parameter in model.parameters():
        parameter.copy_((parameter + 0.3 * torch.randn_like(parameter)).bfloat16())
    folder = FOLDER / name
    model.eval().save_pretrained(folder)
    (folder / "generation_config.json").unlink(missing_ok=True)
    (folder / "config.json").write_text(json.dumps(config))
    np.savez(folder / "expected.npz", input_ids=TOKENS.numpy(), logits=model(TOKENS).logits.numpy())


for case in CONFIGS.items():
    write(*case)
