FROM python:3.11-slim AS build
RUN python -m venv /opt/anyged
COPY . /source
# --build-arg EXTRAS=[chem] adds RDKit, for SMILES, MOL and SDF.
ARG EXTRAS=""
RUN /opt/anyged/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source${EXTRAS}"
# anyged also reads kernels from this folder of its environment. The cache's volume would hide them, or keep old ones.
RUN ANYGED_CACHE_DIR=/opt/anyged/share/anyged/kernels /opt/anyged/bin/anyged compile --portable

FROM python:3.11-slim
RUN useradd --create-home --uid 10001 anyged \
    && install -d -o anyged -g anyged /var/lib/anyged /var/cache/anyged
COPY --from=build /opt/anyged /opt/anyged
ENV PATH=/opt/anyged/bin:$PATH \
    ANYGED_HOST=0.0.0.0 \
    ANYGED_PORT=8000 \
    ANYGED_DATA_DIR=/var/lib/anyged \
    ANYGED_CACHE_DIR=/var/cache/anyged
USER 10001
WORKDIR /home/anyged
# The cache holds local copies of collections, and the kernels of a processor that cannot run the portable ones.
VOLUME ["/var/lib/anyged", "/var/cache/anyged"]
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=180s \
    CMD ["python", "-P", "-m", "app.healthcheck"]
CMD ["anyged", "serve"]
