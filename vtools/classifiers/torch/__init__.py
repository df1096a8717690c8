"""What the networks share in torch: determinism, weights in and out, and optimisers."""

from importlib import import_module

from vtools.core.errors import VtoolsError, reason


def require_torch(purpose: str) -> None:
    """Import torch, or say that `purpose` needs it."""
    try:
        import_module("torch")
    except (ImportError, OSError) as error:  # Windows raises OSError for a missing DLL
        raise VtoolsError(
            f"{purpose} needs PyTorch, which cannot be imported ({reason(error)}): install it as "
            "the README says. The front ends, formants, plots, lda and gauss work without it"
        ) from error
