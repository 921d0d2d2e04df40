"""Private. Reading a run: its log, its checks, its charts and its live page."""

from . import views as views
