"""The cross-examination: awkward random models, each judged by something independent of Keta."""
