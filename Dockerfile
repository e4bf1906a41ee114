FROM python:3.11-slim-bookworm AS build
RUN python -m venv /opt/hivfit
WORKDIR /source
COPY pyproject.toml requirements.txt README.md LICENSE ./
COPY shared shared
COPY services services
COPY migrations migrations
# As constraints, the pins fix every version without bringing in the development tools.
RUN /opt/hivfit/bin/pip install --no-cache-dir --constraint requirements.txt .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --create-home hivfit \
    && install --directory --owner hivfit --group hivfit /var/cache/hivfit
COPY --from=build /opt/hivfit /opt/hivfit
# Kernels are compiled for the processor that runs them, so at the first start and not here.
ENV PATH=/opt/hivfit/bin:$PATH \
    HIVFIT_CACHE_DIR=/var/cache/hivfit \
    PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /home/hivfit
EXPOSE 8000
CMD ["hivfit", "api", "--host", "0.0.0.0", "--port", "8000"]
