FROM node:24-slim AS build
WORKDIR /src
COPY package.json package-lock.json tsconfig.json ./
COPY bin bin
COPY scripts scripts
COPY src src
RUN npm ci --ignore-scripts
RUN npm run build
# Omitting optional dependencies leaves out the bundled Node, which the base image has.
RUN npm prune --omit=dev --omit=optional --ignore-scripts

FROM node:24-slim
LABEL org.opencontainers.image.title=kneescaler org.opencontainers.image.licenses=Apache-2.0
ENV NODE_ENV=production
# Otherwise glibc keeps freed buffers in a pool for each thread, which is a tenth of a busy operator's memory.
ENV MALLOC_ARENA_MAX=2 MALLOC_MMAP_THRESHOLD_=65536
WORKDIR /app
COPY --from=build /src/node_modules node_modules
COPY --from=build /src/dist dist
COPY package.json LICENSE ./
COPY bin bin
USER 65532:65532
EXPOSE 8080
# The operator keeps its young heap at the size that it starts with. With thousands of policies, a smaller one costs CPU.
# Left to itself under a memory limit, V8 would shrink that heap, and give the old one only half of the limit.
ENTRYPOINT ["node", "--min-semi-space-size=8", "--max-semi-space-size=8", "--max-old-space-size-percentage=75", "bin/kneescaler.js"]
CMD ["run"]
