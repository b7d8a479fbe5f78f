#   docker build -f docker/Dockerfile -t rtfem .
#   docker run --rm -u "$(id -u):$(id -g)" -v "$PWD":/data rtfem solve case.toml
#   docker run --rm -u "$(id -u):$(id -g)" -v "$PWD":/data rtfem mpirun -n 2 rtfem solve case.toml

# Any base will do whose apt offers Python 3.12 or newer, on x86-64.
ARG BASE=debian:13-slim
FROM ${BASE}

ENV PATH=/opt/rtfem/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin \
    XDG_CACHE_HOME=/opt/rtfem/cache \
    LANG=C.UTF-8 \
    PYTHONUNBUFFERED=1
WORKDIR /data
# The kernel drops the signals that process 1 has no handler for, so Ctrl-C needs an init.
ENTRYPOINT ["tini", "-s", "--", "rtfem-entrypoint"]
CMD ["--help"]

# The compiler stays, for forms beyond the usual ones. gmsh links against OpenGL and X.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        ca-certificates gcc libc6-dev python3-dev python3-venv tini \
        libgl1 libglu1-mesa libgomp1 libxcursor1 libxft2 libxinerama1 libxrender1 \
    && apt-get clean && rm -rf /var/lib/apt/lists/*

# The dependencies come before the source, at the versions that the tests ran on.
COPY pyproject.toml requirements-dev.txt /opt/source/
RUN cd /opt/source && python3 -m venv /opt/rtfem \
    && python -c 'import sys, tomllib; print(*tomllib.load(sys.stdin.buffer)["project"]["dependencies"], sep="\n")' \
        <pyproject.toml >dependencies.txt \
    && pip install --no-cache-dir --requirement dependencies.txt --constraint requirements-dev.txt

COPY . /opt/source/
RUN pip install --no-cache-dir --no-deps --no-build-isolation /opt/source \
    && install -m 755 /opt/source/docker/entrypoint /opt/rtfem/bin/rtfem-entrypoint \
    && python /opt/source/docker/fill_caches.py \
    && chmod -R a+rX "$XDG_CACHE_HOME" \
    && rm -rf /opt/source
