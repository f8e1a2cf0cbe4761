"""Arguments in; text, files and plots out. No mathematics."""
