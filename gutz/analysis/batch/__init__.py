"""Many runs at once: stored, resumed, warm-started and spread over workers."""
