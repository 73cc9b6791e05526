"""The methods that need torch. This file lists them, and must not import it."""

from .._method import Method

METHODS: list[Method] = []
