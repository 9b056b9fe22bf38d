# Not run on a cluster: only checked against Kubernetes' schemas. It needs 1.30 or later, an image built from
# deploy/Dockerfile, and a Secret "gitpail" with GITPAIL_ADMIN_TOKEN, AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: gitpail
spec:
  replicas: 3
  selector:
    matchLabels: { app: gitpail }
  template:
    metadata:
      labels: { app: gitpail }
    spec:
      # Above the 5 s of preStop, the 25 s of --stop-timeout, and the 4 s that a node may take after that.
      terminationGracePeriodSeconds: 40
      # A Service named gitpail would fill the environment with GITPAIL_* variables.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: gitpail
          image: registry.example.com/gitpail:0.1.0
          env:
            - { name: GITPAIL_STORE, value: "s3://my-bucket/gitpail" }
            - { name: AWS_REGION, value: us-east-1 }
            - { name: GITPAIL_PUBLIC_URL, value: "https://git.example.com" }
            # The addresses of the ingress. Without them, all clients share one limit on failed sign-ins.
            - { name: GITPAIL_TRUSTED_PROXIES, value: 10.0.0.0/24 }
            - { name: GITPAIL_CACHE_SIZE, value: 10GiB }
            - { name: GITPAIL_STOP_TIMEOUT, value: "25" }
          envFrom:
            - secretRef: { name: gitpail }
          ports:
            - { name: http, containerPort: 8080 }
          readinessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          lifecycle:
            # A node stops listening at SIGTERM, so the Service has to drop it first.
            preStop:
              sleep: { seconds: 5 }
          resources:
            requests: { cpu: 500m, memory: 1Gi, ephemeral-storage: 20Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: cache, mountPath: /var/cache/gitpail }
      volumes:
        # No sizeLimit: scratch files come on top of the cache, and a pod that passes the limit is evicted.
        - { name: cache, emptyDir: {} }
---
apiVersion: v1
kind: Service
metadata:
  name: gitpail
spec:
  selector: { app: gitpail }
  ports:
    - { name: http, port: 80, targetPort: http }
