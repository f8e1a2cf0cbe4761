"""The one part of the build that pyproject.toml cannot state: nothing from an earlier build may survive it.

setuptools goes by the files' times, and keeps an old extension when an optional one fails to compile.
"""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build import build
from setuptools.command.build_ext import build_ext


class FreshBuild(build):
    """Empties the folder from which a wheel is packed."""

    def run(self):
        shutil.rmtree(Path(self.build_lib, "symentropy"), ignore_errors=True)
        super().run()


class FreshExtensions(build_ext):
    """Removes each extension, from the build folder and from an editable checkout, before it is compiled."""

    def run(self):
        for extension in self.extensions:
            Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
            Path(self.build_lib, self.get_ext_filename(extension.name)).unlink(missing_ok=True)
        super().run()


setup(cmdclass={"build": FreshBuild, "build_ext": FreshExtensions})
