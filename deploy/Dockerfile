# Not built with Docker: its commands were run one by one outside a container, and the result served a push.
#
#   docker build -f deploy/Dockerfile -t gitpail .
#   docker run -p 8080:8080 -v gitpail:/var/lib/gitpail --stop-timeout 30 gitpail
FROM node:20-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY scripts/build.js scripts/
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:20-bookworm-slim
COPY --from=build /app/package.json /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
RUN ln -s /app/dist/cli/main.js /usr/local/bin/gitpail \
    && install -d -m 700 -o 1000 -g 1000 /var/lib/gitpail /var/cache/gitpail
ENV GITPAIL_HTTP=0.0.0.0:8080 GITPAIL_STORE=/var/lib/gitpail GITPAIL_CACHE=/var/cache/gitpail
# The image's user "node", by number so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 8080
ENTRYPOINT ["gitpail"]
CMD ["serve"]
